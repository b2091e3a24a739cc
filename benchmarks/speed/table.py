"""Markdown tables, printed a row at a time since the rows take minutes."""


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def at_least(value: float, target: float, unit: str = "x") -> str:
    return f"{target:g}{unit} or more: {'met' if value >= target else '**missed**'}"


def at_most(value: float, target: float, unit: str = "x") -> str:
    return f"{target:g}{unit} or less: {'met' if value <= target else '**missed**'}"
