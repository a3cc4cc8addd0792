"""The mass budget of a whole coupled system."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from cism_py.io.report import GIGATONNE
from coupler.link import Link, LinkBudget
from coupler.member import STORED, Member
from coupler.wiring import grouped


@dataclass(frozen=True)
class ComponentBudget:
    """Kilograms: received − sent + gains = stored. The coupler counts the first two, and the component the rest."""

    received: float
    sent: float
    gains: Mapping[str, float]
    stored: float
    gross: float
    """All that went in and out, without signs."""

    @property
    def residual(self) -> float:
        return self.received - self.sent + sum(self.gains.values()) - self.stored


@dataclass(frozen=True)
class SystemBudget:
    """Kilograms since the run began: supplied + gained = stored + in transit + outside."""

    links: Mapping[str, LinkBudget]
    components: Mapping[str, ComponentBudget]
    supplied: Mapping[str, float]
    """By each component that keeps no books, which counts as an endless reservoir."""
    outside: float
    """Sent, but to no cell of any destination."""

    @property
    def in_transit(self) -> float:
        return sum(link.in_transit for link in self.links.values())

    @property
    def gross(self) -> float:
        gains = (abs(mass) for each in self.components.values() for mass in each.gains.values())
        return sum(link.gross for link in self.links.values()) + sum(gains)

    @property
    def residual(self) -> float:
        kept = sum(each.stored - sum(each.gains.values()) for each in self.components.values())
        return sum(self.supplied.values()) - kept - self.in_transit - self.outside


def system_budget(members: Mapping[str, Member], links: Sequence[Link]) -> SystemBudget:
    budgets = {link: link.budget() for link in links if link.is_booked}
    # A flux that is shared out leaves its source once, and what one destination misses another may take.
    by_source = grouped(budgets, "source")
    emitted = {end: budgets[group[0]].sent for end, group in by_source.items()}
    shared = sum((len(group) - 1) * emitted[end] for end, group in by_source.items())
    components, supplied = {}, {}
    for name, member in members.items():
        ends = [(end, link) for link in budgets for end in (link.entry.source, link.entry.destination)]
        own = {link: end.variable for end, link in ends if end.component == name}
        received = sum(each.delivered for link, each in budgets.items() if link.entry.destination.component == name)
        sent = sum(mass for end, mass in emitted.items() if end.component == name)
        if (books := member.mass_books()) is not None:
            gains = {term: mass for term, mass in books.items() if term not in (STORED, *own.values())}
            gross = sum(budgets[link].gross for link in own) + sum(map(abs, gains.values()))
            components[name] = ComponentBudget(received, sent, gains, books[STORED], gross)
        elif own:
            supplied[name] = sent - received
    outside = sum(each.outside for each in budgets.values()) - shared
    return SystemBudget({str(link.entry): each for link, each in budgets.items()}, components, supplied, outside)


def system_table(budget: SystemBudget) -> str:
    rows = list(_rows(budget))
    width = max(len(label) for label, _ in rows) + 2
    lines = [f"{'Mass budget of the whole system':<{width}}{'Gt':>16}"]
    lines += [label if mass is None else f"{label:<{width}}{mass / GIGATONNE + 0.0:>16.3f}" for label, mass in rows]
    lines.append(f"{'Residual':<{width}}{budget.residual / GIGATONNE:>16.1e}")
    if budget.gross:
        lines.append(f"{'  as a share of the mass exchanged':<{width}}{abs(budget.residual) / budget.gross:>16.1e}")
    return "\n".join(lines)


def _rows(budget: SystemBudget) -> Iterator[tuple[str, float | None]]:
    delivered = [(f"  {name}", link.delivered) for name, link in budget.links.items()]
    gains = [(f"  {name}, which keeps no books", mass) for name, mass in budget.supplied.items()]
    for name, component in budget.components.items():
        gains += [(f"  {name}: {term}", mass) for term, mass in component.gains.items() if mass]
    for title, rows in (("Delivered along each link", delivered), ("Gained from outside the system", gains)):
        yield from [(title, None), *rows] if rows else ()
    yield "Where it is now", None
    yield from ((f"  stored in {name}", component.stored) for name, component in budget.components.items())
    yield "  on its way along the links", budget.in_transit
    yield "  discarded outside the destinations' grids", budget.outside
    yield "Gross mass exchanged", budget.gross
