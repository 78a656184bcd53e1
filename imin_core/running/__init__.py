"""From a request to its result: parameters, the plan of stages and the engine."""
