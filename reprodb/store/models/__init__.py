"""The tables. Importing this package registers them all with `Base.metadata`."""

from reprodb.store.models.accounts import AccountRole, AccountRow
from reprodb.store.models.base import LOGGED, Base, Logged, LoggedTable, table_of
from reprodb.store.models.drafts import FormDraft
from reprodb.store.models.forms import BrokenRules, FormVersion
from reprodb.store.models.log import Change, Installation, Seal
from reprodb.store.models.own_answers import OwnAnswers
from reprodb.store.models.respondents import MissingReason, Respondent
from reprodb.store.models.review import Acceptance, Erasure, QueryRow, SecondEntry
from reprodb.store.models.runs import ErasedRun, RunCell, RunRow, RunStudy
from reprodb.store.models.studies import Category, StudyRow, Variable
from reprodb.store.models.submissions import SubmissionRow

__all__ = [
    "LOGGED",
    "Acceptance",
    "AccountRole",
    "AccountRow",
    "Base",
    "BrokenRules",
    "Category",
    "Change",
    "ErasedRun",
    "Erasure",
    "FormDraft",
    "FormVersion",
    "Installation",
    "Logged",
    "LoggedTable",
    "MissingReason",
    "OwnAnswers",
    "QueryRow",
    "Respondent",
    "RunCell",
    "RunRow",
    "RunStudy",
    "Seal",
    "SecondEntry",
    "StudyRow",
    "SubmissionRow",
    "Variable",
    "table_of",
]
