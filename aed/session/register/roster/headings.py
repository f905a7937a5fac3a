"""What the headings of a class list say, in the trainer's six languages."""

import re
import unicodedata
from collections.abc import Sequence

from aed.session.register.roster.limits import MAX_COLUMNS

HEADING_WITHIN_ROWS = 15

# The patterns are for `plain` text.
NAME = "names?|noms?|nombres?|이름|성명|성함|姓名|名字"
_STAFF = (
    "staff( member)?|employee|personnel|worker|mitarbeiter( ?in(nen)?)?|mitarbeitende|salarie"
    "|employe|agent|empleado|trabajador|직원|사원|员工|职工"
)
_STUDENT = (
    "learner|student|participant|attendee|candidate|delegate|trainee|stagiaire|apprenant|eleve"
    "|etudiant|alumn[oa]|estudiante|participante|asistente|teilnehmer( ?in(nen)?)?|teilnehmende"
    "|참가자|수강생|교육생|학생|学员|学生|参加者"
)
LEARNER = re.compile(f"({_STAFF}|{_STUDENT})s?")
FIRST = re.compile(r"(first|given|fore|vor|christian) ?names?|prenoms?|nombre de pila|^(first|名)$")
LAST = re.compile(
    r"(last|family|sur|nach|familien) ?name|nom de famille|apellido|^(last|성|姓|姓氏)$"
)
BOTH = re.compile(
    r"\b(vor|first) (und|and|&) "
    r"|nom (et )?prenom|prenom (et )?nom|nombres? y apel"
    r"|apellidos? (y )?nombre|name vorname|vorname (und )?(nach)?name"
)
WHOLE = re.compile(
    rf"((what is )?your |full |votre |tu |su |ihr |dein |vollstandiger "
    rf"|{LEARNER.pattern} ?(s )?)*"
    rf"({NAME})( complet| completo| (of|of the|du|de l|del|des) {LEARNER.pattern}s?)?"
)
SOME_NAME = re.compile(rf"\b({NAME})\b|name$|이름|성명|姓名")
OTHERS = re.compile(
    r"compan|organi|course|class|user|instructor|trainer|teacher|emergency|manager|file|event|school"
    r"|depart|group|team|entreprise|societe|cours|format|urgence|empresa|curso|usuario|emergencia"
    r"|firm|kurs|benutzer|ausbilder|notfall|abteilung|회사|강사|과정|부서|公司|讲师|课程|部门"
)

_NUMBER = "(id( number| no)?|number|num|no|nr|n|nummer|numero|code|codigo|번호|编号|号)"
_OF = "( (de|del|d|de l|du))?"
_YOUR = "((what is )?your |votre |tu |su |ihre |deine )?"
STAFF_NUMBER = re.compile(
    rf"{_YOUR}(({_STAFF}|emp|personal|pers|payroll|badge) ?{_NUMBER}"
    rf"|{_NUMBER}{_OF} ({_STAFF}|personal|nomina|badge)"
    rf"|({_NUMBER}{_OF} )?matricule( ({_STAFF}|rh))?|legajo|사번|工号|员工工号)"
)
# Under these a list may as well count its rows, so the cells must look like a person's number.
STUDENT_NUMBER = re.compile(
    rf"{_YOUR}(({_STUDENT}|matrikel) ?{_NUMBER}|{_NUMBER}{_OF} ({_STUDENT})"
    rf"|({_NUMBER}{_OF} )?matricula|학번|学号)"
)
SOME_ID = re.compile("id( number| no| nr)?|identifiant|identificador")

OWN_GROUP = "group|gruppe|grupo|groupe|그룹|조|小组|组别|分组|组"
GROUP_WORD = (
    f"{OWN_GROUP}|ward|unit|department|dept|section|team|class|cohort|division|shift"
    "|abteilung|abt|station|bereich|klasse|schicht|departamento|depto|unidad|servicio|seccion"
    "|equipo|planta|clase|turno|service|unite|equipe|departement|classe"
    "|부서|소속|소속부서|병동|팀|반|분반|部门|科室|病区|班级|班组|团队"
)
GROUP = re.compile(
    rf"{_YOUR}((nom|nombre){_OF} |所在|所属)?({GROUP_WORD})(( or| ou| o| oder)? ({GROUP_WORD}))*"
    r"(s? ?name|명|名称| (no|nr|number))?"
)
_OTHER_HEADING = re.compile(
    r"e ?mail( address)?|correo( electronico)?|courriel|phone|tel\w*|date|fecha|datum|timestamp|id"
    r"|department|이메일|전화번호|번호|邮箱|电话|序号"
)


def plain(heading: str) -> str:
    """A text in lower case, without accents or brackets, and with single spaces between words."""
    short = heading[:100].replace("#", " no ").replace("°", " ").replace("º", " ")
    bare = re.sub(r"\([^()]*\)|[\u0300-\u036f]", "", unicodedata.normalize("NFKD", short))
    return " ".join(re.findall(r"[^\W_]+|&", unicodedata.normalize("NFKC", bare).casefold()))


def says(pattern: re.Pattern[str], heading: str) -> bool:
    """True if a heading is this and no more, or is so in one of its two languages."""
    parts = [heading]
    if re.search("[a-zA-Z]", heading) and re.search("[\u4e00-\ud7a3]", heading):
        parts += [re.sub("[a-zA-Z]", "", heading), re.sub("[\u4e00-\ud7a3]", "", heading)]
    return any(pattern.fullmatch(plain(part)) for part in parts)


def heads_names(cell: str) -> bool:
    """True for the heading of a name, or of a part of one."""
    return says(WHOLE, cell) or any(each.search(plain(cell)) for each in (FIRST, LAST, BOTH))


def heads_details(cell: str) -> bool:
    """True for the heading of staff numbers or of groups."""
    return any(says(each, cell) for each in (STAFF_NUMBER, STUDENT_NUMBER, SOME_ID, GROUP))


def find_heading(rows: Sequence[list[str]]) -> int | None:
    """The index of the row of headings, if there is one.

    A form may have fields above it, such as `Date` or `Name:`, so the first row that could be it
    need not be.
    """
    filled = [[cell for cell in row[:MAX_COLUMNS] if cell] for row in rows[:HEADING_WITHIN_ROWS]]
    possible = [n for n, cells in enumerate(filled) if _may_be_heading(cells, len(rows[n]))]
    possible = [n for n in possible if not _holds_a_role(rows, n)]
    for n in possible:
        names = [cell for cell in filled[n] if heads_names(cell) and not OTHERS.search(plain(cell))]
        if any(not cell.endswith((":", "\uff1a")) for cell in names):
            return n
    return max(possible, key=lambda n: sum(map(_is_known, filled[n])), default=None)


def _holds_a_role(rows: Sequence[list[str]], index: int) -> bool:
    """True if a row's `Student` or `Staff` is no heading, but what one learner among others is."""
    known = [(n, cell) for n, cell in enumerate(rows[index][:MAX_COLUMNS]) if _is_known(cell)]
    if len(known) != 1 or not says(LEARNER, known[0][1]) or len(rows[index]) == 1:
        return False
    place = known[0][0]
    above, below = rows[:index], rows[index + 1 : HEADING_WITHIN_ROWS]
    return (
        any("@" in cell for cell in rows[index])
        or any(sum(map(bool, row)) >= sum(map(bool, rows[index])) for row in above)
        or any(says(LEARNER, cell) for row in below for cell in row[place : place + 1])
    )


def _is_known(cell: str) -> bool:
    is_other = says(LEARNER, cell) or says(_OTHER_HEADING, cell)
    return is_other or heads_names(cell) or heads_details(cell)


def _may_be_heading(cells: list[str], width: int) -> bool:
    """A lone cell counts only if it is a heading for names, since a title may mention one too."""
    if any(says(WHOLE, cell) for cell in cells):
        return True
    if any(says(LEARNER, cell) for cell in cells):
        return len(cells) > 1 or width == 1
    if any("@" in cell for cell in cells):
        return False
    if len(cells) > 1 and any(
        SOME_NAME.search(plain(cell)) or says(_OTHER_HEADING, cell) or says(STAFF_NUMBER, cell)
        for cell in cells
    ):
        return True
    return any(map(heads_names, cells))
