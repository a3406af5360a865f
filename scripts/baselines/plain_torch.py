"""The recurrence in plain PyTorch, for graphs whose targets share one attack time."""

import warnings

import torch
from torch import Tensor

import regstar_torch as rs


class PlainTorch:
    def __init__(self, space: rs.StateSpace) -> None:
        self.tail, self.head, self.time = space.move_tail, space.move_head, space.move_time
        (self.deadline,) = space.target_attack_time.unique().tolist()
        self.states, self.cost = len(space.states), space.target_cost.float()
        at_target = space.state_vertex[:, None] == space.target_vertex
        self.found = (at_target * space.target_detection).float()
        self.missed = 1 - self.found
        self.longest = int(self.time.max())
        # Columns index a window of `longest` time steps, so that a step needs no gather.
        self.ahead = self._pattern(self.tail, (self.longest - self.time) * self.states + self.head)
        self.behind = self._pattern(self.head, (self.time - 1) * self.states + self.tail)

    def with_autograd(self, sigma: Tensor, upstream: Tensor) -> tuple[Tensor, Tensor]:
        """As one would first write it: a dense product for each time step, and autograd."""
        table = self._table(sigma := sigma.detach().requires_grad_())
        return table.detach(), torch.autograd.grad(table, sigma, upstream)[0]

    def step(self, logits: Tensor, temperature: float) -> tuple[Tensor, Tensor]:
        """The soft value and its gradient in the logits, on that table."""
        weights, count = logits.exp(), self.states
        sigma = weights / torch.zeros(count).index_add(0, self.tail, weights)[self.tail]
        chain = torch.zeros(count, count).index_put((self.head, self.tail), sigma).double()
        jumps = torch.full((count,), 1e-3 / count).double()
        flow = (
            torch.linalg.solve(torch.eye(count) - 0.999 * chain, jumps).float()[self.tail] * sigma
        )
        width = temperature * self.cost.max()
        terms = flow.log()[:, None] + (self.cost - self._table(sigma)) / width
        value = self.cost.max() - width * terms.logsumexp((0, 1))
        return value.detach(), torch.autograd.grad(value, logits)[0]

    def _table(self, sigma: Tensor) -> Tensor:
        lags, lag_of_move = self.time.unique(return_inverse=True)
        blocks = sigma.new_zeros(self.states, len(lags), self.states)
        matrix = blocks.index_put((self.tail, lag_of_move, self.head), sigma).flatten(1)
        history, lag_list = [torch.zeros_like(self.found)] * self.longest, lags.tolist()
        for _ in range(self.deadline):
            onward = matrix @ torch.cat([history[-lag] for lag in lag_list])
            history.append(self.found.addcmul(self.missed, onward))
        return self.cost * torch.stack(history[-self.longest :])[-self.time, self.head]

    @torch.inference_mode()
    def tuned(self, sigma: Tensor, upstream: Tensor) -> tuple[Tensor, Tensor]:
        """Sparse products in place, a hand-written backward pass, and one product for dσ."""
        steps, longest, targets = self.deadline, self.longest, len(self.cost)
        values, adjoints = sigma.new_zeros(2, steps + longest, self.states, targets)
        ahead, behind = self._matrix(self.ahead, sigma), self._matrix(self.behind, sigma)
        for left in range(steps):
            onward = ahead @ values[left : left + longest].view(-1, targets)
            torch.addcmul(self.found, self.missed, onward, out=values[left + longest])
        table = self.cost * values[-self.time, self.head]

        adjoints.index_put_((steps - self.time, self.head), self.cost * upstream, accumulate=True)
        for left in reversed(range(steps)):
            window = adjoints[left + 1 : left + 1 + longest].view(-1, targets)
            adjoints[left].addmm_(behind, window).mul_(self.missed)

        gradient = torch.empty_like(sigma)
        by_state = adjoints[:steps].transpose(0, 1).reshape(self.states, -1)
        earlier = values.transpose(0, 1).reshape(self.states, -1)
        for lag in self.time.unique().tolist():
            moves, first = self.time == lag, (longest - lag) * targets
            products = by_state @ earlier[:, first : first + steps * targets].T
            gradient[moves] = products[self.tail[moves], self.head[moves]]
        return table, gradient

    def _pattern(self, row: Tensor, column: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        order = (row * self.longest * self.states + column).argsort()
        starts = torch.searchsorted(row[order], torch.arange(self.states + 1))
        return starts.int(), column[order].int(), order

    def _matrix(self, pattern: tuple[Tensor, Tensor, Tensor], sigma: Tensor) -> Tensor:
        starts, columns, order = pattern
        shape = self.states, self.longest * self.states
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # torch calls sparse tensors a beta feature
            return torch.sparse_csr_tensor(starts, columns, sigma[order], shape)
