"""Every private name that fastga takes from Numba, so that a Numba without one is refused.

Those of `_NAMES` are imported from here, each when it is first asked for. Those of `_MEMBERS` are
reached through Numba's own objects, or overridden, where a missing one would fail obscurely or not
at all. They are checked once, as this module is imported.
"""

import importlib
from typing import Any

import numba

KNOWN_TO_WORK = "0.61", "0.68"  # The oldest and the newest release that the tests have passed on.

_NAMES = {
    "core": "analysis cgutils config errors event ir typed_passes types untyped_passes",
    "core.caching": "CompileResultCacheImpl NullCache",
    "core.codegen": "JITCodeLibrary",
    "core.compiler": "CompilerBase DefaultPassBuilder",
    "core.compiler_lock": "global_compiler_lock",
    "core.compiler_machinery": "FunctionPass register_pass",
    "core.imputils": "impl_ret_borrowed",
    "core.ir_utils": "build_definitions find_callname get_definition guard",
    "core.lowering": "Lower",
    "core.registry": "CPUDispatcher cpu_target",
    "core.runtime": "rtsys",
    "core.serialize": "dumps",
    "core.ssa": "reconstruct_ssa",
    "core.typed_passes": "NativeLowering NopythonTypeInference",
    "core.typing": "signature",
    "core.typing.templates": "AbstractTemplate AttributeTemplate infer_global",
    "core.unsafe": "eh",
    "core.untyped_passes": "IRProcessing InlineClosureLikes",
    "cpython.unsafe.numbers": "leading_zeros",
    "np.arrayobj": "load_item store_item",
}
_HOMES = {name: f"numba.{module}" for module, names in _NAMES.items() for name in names.split()}

# By a module of numba.core, or by "module:object".
_MEMBERS = {
    "analysis": "compute_cfg_from_blocks compute_use_defs",
    "caching:CompileResultCacheImpl": "check_cachable locator rebuild reduce",
    "caching:NullCache": "load_overload save_overload",
    "caching:_CacheLocator": "get_cache_path",
    "callconv:CPUCallConv": """call_function get_function_type return_status_propagate
        return_user_exc""",
    "cgutils": """alloca_once alloca_once_value create_struct_proxy false_bit gep_inbounds
        get_or_insert_function if_unlikely is_not_null true_bit unpack_tuple""",
    "cgutils:_StructProxy": "_getvalue",
    "codegen:JITCodeLibrary": """_final_module _finalize_final_module _finalized _linking_libraries
        _optimize_final_module _optimize_functions add_ir_module codegen enable_object_caching
        get_pointer_to_function""",
    "codegen:JITCPUCodegen": "_data_layout _tm magic_tuple",
    "compiler:CompileResult": "codegen entry_point fndesc library signature target_context",
    "compiler:CompilerBase": """args compile_extra define_pipelines flags func_id func_ir library
        state targetctx typemap typingctx""",
    "compiler:DefaultPassBuilder": "define_nopython_pipeline",
    "compiler:Flags": "no_compile",
    "compiler_machinery:FunctionPass": "__init__ run_pass",
    "compiler_machinery:PassManager": "add_pass_after finalize passes",
    "config": "BOUNDSCHECK CACHE_DIR DISABLE_JIT OPT",
    "consts:ConstantInference": "_cache",
    "cpu:CPUContext": """call_conv cast codegen compile_internal data_model_manager
        enable_boundscheck enable_nrt get_constant_generic get_constant_null get_constant_undef
        get_data_type get_dummy_value get_function get_value_type insert_user_function make_array
        make_tuple nrt populate_array typing_context unpack_value""",
    "datamodel.models:StructModel": "get get_member_fe_type get_value_type",
    "dispatcher:_FunctionCompiler": "compile fold_argument_types",
    "errors": "TypingError",
    "event": "Listener install_listener",
    "event:Listener": "on_end on_start",
    "funcdesc:PythonFunctionDescriptor": "calltypes llvm_func_name",
    "ir": """Arg Assign Const Expr FreeVar Global Inst Jump Raise Return SetItem StaticRaise
        StaticSetItem StaticTryRaise TryRaise UNDEFINED Var""",
    "ir:Block": "body find_exprs find_insts loc prepend scope terminator",
    "ir:Expr": "build_tuple call getattr getitem list_vars op",
    "ir:FunctionIR": "_consts _definitions blocks func_id",
    "ir:Jump": "get_targets target",
    "ir:Scope": "redefine",
    "ir:Var": "name unversioned_name",
    "lowering:Lower": """alloca_lltype blocks builder context debug_print decref fndesc func_ir
        function generator_info incref init loadvar lower_assign lower_binop lower_block lower_call
        lower_expr lower_inst module post_lower pre_lower typeof varmap""",
    "pythonapi:PythonAPI": "decref long_as_voidptr long_from_ssize_t py_ssize_t",
    "registry:CPUDispatcher": """_cache _compiler _numba_type_ compile get_call_template
        get_overload nopython_signatures overloads py_func""",
    "registry:CPUTarget": "target_context typing_context",
    "runtime:rtsys": "initialize library",
    "runtime.context:NRTContext": "decref incref",
    "typed_passes": "AnnotateTypes IRLegalization NopythonRewrites PreLowerStripPhis",
    "typed_passes:NativeLowering": "_name lowering_class",
    "typed_passes:PreLowerStripPhis": "_strip_phi_nodes",
    "types": """Array BaseTuple Boolean BoundFunction CPointer Callable Complex Dispatcher Dummy
        Float Function Integer List Literal NamedTuple Number NumberClass Omitted Optional
        RangeIteratorType RangeType StarArgTuple StringLiteral Tuple Type UniTuple integer_domain
        real_domain signed_domain unliteral""",
    "types:BaseTuple": "from_types",
    "types:Function": "get_call_signatures get_call_type get_impl_key key typing_key",
    "typing.context:Context": """refresh resolve_function_type resolve_getattr resolve_setitem
        resolve_value_type resolve_value_type_prefer_literal unify_types""",
    "typing.templates:AbstractTemplate": "apply generic get_impl_key",
    "typing.templates:AttributeTemplate": "context generic_resolve",
    "typing.templates:Signature": "args as_method recvr replace return_type",
    "unsafe.eh": "end_try_block exception_check mark_try_block",
    "untyped_passes": """FindLiterallyCalls InlineClosureLikes LiteralPropagationSubPipelinePass
        LiteralUnroll MakeFunctionToJitFunction ReconstructSSA WithLifting""",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return _find(_HOMES[name], name)


def _refusal(name: str) -> ImportError:
    oldest, newest = KNOWN_TO_WORK
    return ImportError(
        f"fastga needs {name}, which Numba {numba.__version__} lacks. Numba {oldest} to {newest} is"
        f' known to work: run pip install "numba=={newest}.*"'
    )


def _find(module: str, name: str) -> Any:
    """Return an object or a submodule of a module, or the module itself if the name is empty."""
    try:
        home = importlib.import_module(module)
        found = getattr(home, name, None) if name else home
        return importlib.import_module(f"{module}.{name}") if found is None else found
    except ImportError as error:
        raise _refusal(f"{module}.{name}") from error


def _has(owner: Any, member: str) -> bool:
    """A class shows its instances' fields, and the hooks that it calls, only in its code."""
    if hasattr(type(owner), member) or hasattr(owner, member):  # No property is run.
        return True
    methods = (method for kind in getattr(owner, "__mro__", ()) for method in vars(kind).values())
    codes = (getattr(getattr(m, "__wrapped__", m), "__code__", None) for m in methods)
    return any(code and (member in code.co_names or member in code.co_consts) for code in codes)


def _check_members() -> None:
    for path, members in _MEMBERS.items():
        module, _, name = f"numba.core.{path}".partition(":")
        try:
            owner = _find(module, name)
        except ImportError:  # Its objects may well work under another name.
            continue
        for member in members.split():
            if not _has(owner, member):
                raise _refusal(".".join(filter(None, (module, name, member))))


_check_members()
