"""What a program that is lowered for CUDA would do in sequence. No GPU is needed to read that."""

import re

import jax


def for_cuda(function, *args):
    return jax.jit(function).trace(*args).lower(lowering_platforms=("cuda",))


def _inner(operation):
    return (x.operation for region in operation.regions for block in region for x in block)


def _everything(operation):
    for inner in _inner(operation):
        yield inner
        yield from _everything(inner)


def _passes(loop):
    """Of a loop that counts up to a constant. One that ends when it has converged counts once."""
    test = loop.regions[0].blocks[0].operations
    comparison = test[len(test) - 1].operands[0].owner
    if getattr(comparison, "name", "") != "stablehlo.compare":
        return 1
    limit = comparison.operands[1].owner
    if getattr(limit, "name", "") != "stablehlo.constant":
        return 1
    found = re.fullmatch(r"dense<(\d+)> : tensor<i\d+>", str(limit.attributes["value"]))
    return max(int(found[1]), 1) if found else 1


def sequential_steps(lowered):
    """The operations of the program, each as often as the loops around it run."""
    module = lowered.compiler_ir()
    functions = {x.attributes["sym_name"].value: x for x in _inner(module.operation) if x.regions}
    known = {}

    def steps(operation):
        if operation.name == "func.call":
            name = operation.attributes["callee"].value
            if name not in known:
                known[name] = steps(functions[name])
            return known[name]
        inside = sum(map(steps, _inner(operation)))
        return _passes(operation) * inside if operation.name == "stablehlo.while" else inside or 1

    return steps(functions["main"])


def slow_operations(lowered):
    """The scatters that XLA turns into a loop over their indices, since a GPU cannot write 128
    bits at once, and the products that it would round to 10 bits."""
    found, module = [], lowered.compiler_ir()
    for operation in _everything(module.operation):
        if operation.name == "stablehlo.scatter":
            target, indices = (x.type for x in list(operation.operands)[:2])
            if "complex<f64>" in str(target) and max(indices.shape[:-1], default=1) > 1:
                found.append(f"scatter into {target} at {indices}: {operation.location}"[:900])
        elif operation.name == "stablehlo.dot_general" and "f32" in str(operation.result.type):
            named = "precision_config" in operation.attributes
            if not named or "DEFAULT" in str(operation.attributes["precision_config"]):
                found.append(f"product {operation.result.type}: {operation.location}"[:900])
    return found
