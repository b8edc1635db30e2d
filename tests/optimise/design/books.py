"""From an oracle's book to what the optimiser takes."""

from gridrun.optimise.design.amounts import Linear, LinearLoss, YearlyCVaR, YearlyRelief, YearlyVaR
from gridrun.optimise.design.menu import CandidateLayer, Menu
from gridrun.optimise.design.objectives import Designer
from gridrun.optimise.design.search import EFFORT
from tests.oracles.designs import Constraint

CAPITAL = Constraint("net_loss", "cvar", 0.1)


class Posed:
    def __init__(self, book):
        self.book = book
        self.menu = Menu([CandidateLayer(*each) for each in book.layers], book.most_layers, book.rivals)
        relief = YearlyRelief(self.menu, book.relief, book.chances)
        self.losses = {
            "net_loss": LinearLoss(book.gross, 0 * book.premiums, relief),
            "underwriting_loss": LinearLoss(book.gross - book.income, book.premiums, relief),
        }
        self.profit = book.income - book.chances @ book.gross

    def amount(self, constraint):
        if constraint.of == "premium":
            return Linear(self.book.premiums)
        measure = {"var": YearlyVaR, "cvar": YearlyCVaR}[constraint.measure]
        return measure(self.losses[constraint.of], constraint.tail)

    def designer(self, constraints, capital=CAPITAL, price=0.0, effort=EFFORT):
        limited, profit = list(map(self.amount, constraints)), Linear(-self.book.costs, self.profit)
        return Designer(self.menu, limited, profit, self.amount(capital), price, effort)


def ceilings_of(constraints):
    return [each.at_most for each in constraints]
