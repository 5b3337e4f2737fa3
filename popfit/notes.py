"""Notes: what a careful statistician would say about a result."""

from dataclasses import dataclass, field, replace
from typing import Self

from popfit.remedies import READERS, Reader, Remedy, with_flags


@dataclass(frozen=True)
class Note:
    """One thing to watch. Programs test its fields, which are stable; people read `message`, which is not.

    Attributes
    ----------
    code : str
        The kind of note, such as "outlier".
    message : str
        The whole note, worded for Python.
    subject : str
        The parameter, law or column that it is about, if any.
    remedies : tuple of Remedy
        The options that it advises.
    cause : str
        For something that was left out: the code of the error behind that.
    detail : str
        What was found, without its opening words, to go into another sentence.
    advice : str
        The end of `message`, from where it starts to advise the analyst.
    """

    code: str
    message: str
    subject: str = field(default="", compare=False)
    remedies: tuple[Remedy, ...] = field(default=(), compare=False)
    cause: str = field(default="", compare=False, repr=False)
    detail: str = field(default="", compare=False, repr=False)
    advice: str = field(default="", compare=False, repr=False)

    def __str__(self) -> str:
        return self.message

    def worded(self, reader: Reader = "python") -> str:
        """The note for one kind of reader.

        Parameters
        ----------
        reader : {"python", "command", "manager"}
            Remedies are shown as keywords, as flags, or not at all.

        Returns
        -------
        str

        Examples
        --------
        >>> note = next(each for each in popfit.fit("sparrow", "ricker").notes if each.code == "outlier")
        >>> note.worded("command")
        'The step to 1989 is an outlier; pass --exclude 1989 to see the fit without it.'
        >>> note.worded("manager")
        'The step to 1989 is an outlier.'
        """
        if reader not in READERS:
            raise ValueError(f"reader must be one of {', '.join(READERS)}; not {reader!r}.")
        if reader == "python":
            return self.message
        statement = self.message.removesuffix(self.advice)
        if reader == "command":
            return statement + with_flags(self.advice, self.remedies)
        return statement if statement.endswith((".", "?")) else f"{statement}."

    def advise(self, *parts: "str | Remedy | Note") -> Self:
        """The note with advice added at its end.

        Parameters
        ----------
        *parts : str, Remedy or Note
            The advice in order, such as `"Try ", Remedy("error", "both"), "."`.

        Returns
        -------
        Note
        """
        added = "".join(map(str, parts))
        if added and self.message.endswith((".", "?")):
            added = " " + added
        remedies = (*self.remedies, *(part for part in parts if isinstance(part, Remedy)))
        remedies += tuple(each for part in parts if isinstance(part, Note) for each in part.remedies)
        return replace(self, message=self.message + added, advice=self.advice + added, remedies=remedies)
