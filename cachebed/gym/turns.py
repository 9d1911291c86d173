"""A function that can pause anywhere in its call stack, as a generator can only in its own frame."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Generic, TypeVar

from cachebed_base.errors import RunError

Question = TypeVar("Question")
Answer = TypeVar("Answer")


class _Closed(BaseException):
    """Unwinds the function. It is no `Exception`, because a run goes on after its planner has raised one."""


class Turns(Generic[Question, Answer]):
    """Runs a function in a thread. Only one of the two threads runs at any time, so nothing depends on timing.

    The function is given `ask`, which pauses it until the caller answers. What it returns is its last question.
    """

    def __init__(self, function: Callable[[Callable[[Question], Answer]], Question]) -> None:
        self._questions: SimpleQueue[Question | BaseException] = SimpleQueue()
        self._answers: SimpleQueue[Answer | _Closed] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, args=(function,), name="cachebed-episode", daemon=True)

    def start(self) -> Question:
        """Run the function up to its first question. This and `answer` raise whatever it raises."""
        self._thread.start()
        return self._next_question()

    def answer(self, answer: Answer) -> Question:
        if not self._thread.is_alive():
            raise RunError("An episode cannot go on in another process. Call reset().")
        self._answers.put(answer)
        return self._next_question()

    def close(self) -> None:
        """Have the function end at the question that it waits on, or else at its next one."""
        self._answers.put(_Closed())

    def _next_question(self) -> Question:
        if isinstance(question := self._questions.get(), BaseException):
            raise question
        return question

    def _ask(self, question: Question) -> Answer:
        self._questions.put(question)
        if isinstance(answer := self._answers.get(), _Closed):
            raise answer
        return answer

    def _run(self, function: Callable[[Callable[[Question], Answer]], Question]) -> None:
        try:
            self._questions.put(function(self._ask))
        except _Closed:
            pass
        except BaseException as error:
            self._questions.put(error)
