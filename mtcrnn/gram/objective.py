"""A method's representation, network and losses, tied to one job."""

from dataclasses import replace

import torch

from mtcrnn.errors import UserError
from mtcrnn.gram.losses.gram import total
from mtcrnn.gram.parts import Branch, Job, Loss, Measure, Method, Target, View


class Objective:
    def __init__(self, method: Method, job: Job) -> None:
        self.job, self.losses = job, [loss for loss in method.losses if loss.weight]
        self.canvas = method.representation.canvas(job)
        examples = [self.canvas.analyse(clip) for clip in job.clips]
        self.branches = method.network.branches(examples, job)
        self.terms = [self.bind(branch, examples) for branch in self.branches]
        if not any(loss.steps is None for terms in self.terms for loss, _ in terms):
            raise UserError("no loss is left to shape the sound. Give one a weight above 0.")

    def bind(self, branch: Branch, examples: list[list[View]]) -> list[tuple[Loss, Measure]]:
        job, content = self.job, None
        if job.content is not None:
            content = branch.respond(self.canvas.analyse(job.content)[branch.view_index], job.wraps)
        clips = [branch.respond(views[branch.view_index], False) for views in examples]
        bound = ((loss, loss.bind(Target(clips, content, job))) for loss in self.losses)
        return [(loss, measure) for loss, measure in bound if measure]

    def __call__(self, step: int) -> dict[str, float]:
        """The weighted terms by name. Leaves the gradient of their sum on the variables."""
        for variable in self.canvas.variables:
            variable.grad = None
        views = self.canvas.views()
        # Cutting the graph here frees each branch's maps before the next one runs.
        leaves = [replace(view, image=view.image.detach().requires_grad_()) for view in views]
        values: dict[str, float] = {}
        for branch, terms in zip(self.branches, self.terms, strict=True):
            active = [term for term in terms if term[0].steps is None or step < term[0].steps]
            for name, value in self.descend(branch, active, leaves[branch.view_index]):
                values[name] = values.get(name, 0.0) + value
        pairs = [(view.image, leaf.image.grad) for view, leaf in zip(views, leaves, strict=True)]
        images, gradients = zip(*(pair for pair in pairs if pair[1] is not None), strict=True)
        torch.autograd.backward(images, gradients)
        return values

    def descend(
        self, branch: Branch, terms: list[tuple[Loss, Measure]], view: View
    ) -> list[tuple[str, float]]:
        if not terms:
            return []
        features = branch.respond(view, self.job.wraps)
        values = [branch.weight * loss.weight * measure(features) for loss, measure in terms]
        total(values).backward()
        return [(term[0].name, value.item()) for term, value in zip(terms, values, strict=True)]
