# Four kilns with fixed costs meet one demand. It is in MINLPLib's form, to try the benchmark on.
using JuMP

m = Model()

@variable(m, objvar)
x_Idx = Any[1, 2, 3, 4]
@variable(m, 0 <= x[x_Idx] <= 10)
b_Idx = Any[5, 6, 7, 8]
@variable(m, b[b_Idx], Bin)

@NLconstraint(m, e1, -(x[1]^2+2*x[2]^2+exp(0.5*x[3])+3*x[4]^1.5+9*b[5]+4*b[6]+6*b[7]+12*b[8])+objvar == 0.0)
@constraint(m, e2, x[1]+x[2]+x[3]+x[4] >= 11.0)
@constraint(m, e3, x[1]-10*b[5] <= 0.0)
@constraint(m, e4, x[2]-10*b[6] <= 0.0)
@constraint(m, e5, x[3]-10*b[7] <= 0.0)
@constraint(m, e6, x[4]-10*b[8] <= 0.0)

@objective(m, Min, objvar)
