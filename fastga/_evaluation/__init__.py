"""The ways to evaluate a problem's points. Each is a folder behind `evaluator.Evaluator`."""
