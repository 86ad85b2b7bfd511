"""A town of households, classes and workplaces."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from agentepi import limits
from agentepi.builtin.layers.size_distributions import shares_of
from agentepi.builtin.populations.districts import (
    Census,
    Districts,
    Flows,
    home_districts,
    refuse_lacking_flows,
    work_districts,
)
from agentepi.builtin.populations.households import ADULT, AGES, OLDEST, household_sizes, seated, with_mean
from agentepi.builtin.populations.keys import AgeShares, Attendance, SizeShares
from agentepi.builtin.populations.places import USUAL_CLASS, Places
from agentepi.builtin.populations.quotas import rounded
from agentepi.builtin.populations.shares import age_span, attending, band_numbers, grouped, size_shares
from agentepi.components.base import Demography
from agentepi.components.population import Population
from agentepi.errors import InputError
from agentepi.inputs import BandTable, Doubt

# Round figures that resemble Europe in about 2020, and are no one country's.
_PYRAMID = np.interp(
    AGES,
    [0, 10, 20, 30, 40, 52, 60, 70, 75, 80, 85, 90, 95, 100, 105],
    [0.95, 1.05, 1.08, 1.22, 1.35, 1.45, 1.38, 1.15, 0.93, 0.7, 0.48, 0.23, 0.06, 0.008, 1e-9],
)
_HOUSEHOLDS = np.array([0.35, 0.31, 0.15, 0.13, 0.04, 0.013, 0.004, 0.002, 0.0007, 0.0003])
_ADULTS_OF_A_HOUSEHOLD = 1.84
_AT_WORK = np.select([AGES < 25, AGES < 55], [0.45, 0.83], 0.65)
_SCHOOL_AGES = (5, 18)
_WORKING_AGES = (18, 65)
_SMALL_TOWN = 1000  # people, below which rounding alone may move a share by a point


class Town(Demography):
    """People with an `age`, a `household`, and a `class` or a `workplace`. By default they resemble Europe."""

    type = "town"
    size: Annotated[int, Field(ge=1, le=limits.PEOPLE)]
    """The number of people."""
    ages: AgeShares = None
    """The share of people in each band of age, such as `{0: 0.2, 18: 0.6, 65: 0.2}`, or a file."""
    households: SizeShares = None
    """The share of households of each size, such as `{1: 0.3, 2: 0.4, 4: 0.3}`, or a file."""
    school: Attendance = Attendance()
    """Who goes to school. A class holds one year of birth and a teacher, who has no other workplace."""
    work: Attendance = Attendance()
    """Who goes to work. Teachers count among those who work, and pupils do not work."""
    districts: Districts = None
    """The share of people in each district, such as `{north: 0.6, south: 0.4}`, or a file. Households, classes and
    workplaces each lie in one district, and people get a `district` and, if they work, a `work_district`."""
    commuting: Flows = None
    """Who works where, such as `{north: {north: 0.8, south: 0.2}, south: {south: 1}}`: a matrix with a row for each
    home, or rows of home, work and a number, here or in a file. By default everyone works in their own district.
    """

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not self._age_shares()[ADULT:].any():
            raise InputError(f"every household needs someone of {ADULT} or more, and there is nobody", key=("ages",))
        for key, usual in (("school", _SCHOOL_AGES), ("work", _WORKING_AGES)):
            low, below = age_span(getattr(self, key), usual)
            if below <= low:
                raise InputError(f"no age is at least {low} and below {below}", key=(key, "ages"))
        if self.commuting:
            refuse_lacking_flows(self.districts, self.commuting)
        return self

    def people(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """Make the ages and households first, then choose who learns and who works, and then deal out the places."""
        quota = self._age_quota(rng)
        sizes = household_sizes(self.size, quota[ADULT:].sum(), *self._household_shares(), rng)
        age = seated(quota, sizes, rng)
        pupils_by_age, workers = self._pupils_and_workers(age, quota, rng)
        places = Places(age, self.school, self.work)
        household = np.repeat(np.arange(1, len(sizes) + 1, dtype=np.int32), sizes)
        columns = {"age": age, "household": household, "class": places.class_, "workplace": places.workplace}
        if self.districts is None:
            places.add_district(pupils_by_age, workers, rng)
            return columns

        count = len(self.districts.names)
        home = np.repeat(home_districts(sizes, self.districts.values), sizes)
        work = np.full(self.size, -1)
        work[workers] = work_districts(home[workers], self.commuting, rng)
        pupils_by_district = [_by_district(pupils, home, count) for pupils in pupils_by_age if len(pupils)]
        for district, local_workers in enumerate(_by_district(workers, work, count)):
            local_pupils = [of_one_age[district] for of_one_age in pupils_by_district]
            places.add_district(local_pupils or pupils_by_age[:1], local_workers, rng)
        names = np.array([*self.districts.names, ""], object)
        return columns | {"district": names[home], "work_district": names[work]}

    def _age_quota(self, rng: np.random.Generator) -> np.ndarray:
        """Return the number of people of each year of age, of whom at least one is an adult."""
        quota = rounded(self.size * self._age_shares(), rng)
        if not quota[ADULT:].any():
            quota[quota.argmax()] -= 1
            quota[ADULT + self._age_shares()[ADULT:].argmax()] = 1
        return quota

    def _pupils_and_workers(
        self, age: np.ndarray, quota: np.ndarray, rng: np.random.Generator
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """Return the pupils of each year of age, and all workers, each in random order. School comes first."""
        by_age = np.split(np.argsort(age + rng.random(self.size)), np.cumsum(quota)[:-1])
        in_school = np.minimum(rounded(quota * self._school_shares(), rng), quota)
        at_work = rounded(quota * self._work_shares(), rng)
        pupils = []
        workers = []
        for people, learning, working in zip(by_age, in_school, at_work, strict=True):
            pupils.append(people[:learning])
            workers.append(people[learning : learning + working])
        return pupils, rng.permutation(np.concatenate(workers))

    def _age_shares(self) -> np.ndarray:
        """Return the share of each year of age. Within a band they follow the usual pyramid."""
        if self.ages:
            band = band_numbers(self.ages, AGES)
            usual = np.where((self.ages.end or OLDEST + 1) > AGES, _PYRAMID, 0)
            usual[band < 0] = 0
            band = band.clip(0)
            return self.ages.values[band] * usual / np.bincount(band, usual)[band]
        shares = _PYRAMID / _PYRAMID.sum()
        if self.households:  # small households have room for few children
            minors = min(shares[:ADULT].sum(), 0.6 * (1 - 1 / np.dot(*self._household_shares())))
            shares *= np.where(AGES < ADULT, minors / shares[:ADULT].sum(), (1 - minors) / shares[ADULT:].sum())
        return shares

    def _household_shares(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the sizes of households, and the share of each. Left out, they follow the share of adults."""
        if self.households:
            return shares_of(size_shares(self.households, steepness=5))
        sizes = np.arange(1, len(_HOUSEHOLDS) + 1)
        if not self.ages:
            return sizes, _HOUSEHOLDS
        return with_mean(sizes, _HOUSEHOLDS, min(self.size, _ADULTS_OF_A_HOUSEHOLD / self._age_shares()[ADULT:].sum()))

    def _school_shares(self) -> np.ndarray:
        return attending(self.school, _SCHOOL_AGES, np.ones(len(AGES)))

    def _work_shares(self) -> np.ndarray:
        shares = attending(self.work, _WORKING_AGES, _AT_WORK)
        if self.work.share is None:
            return shares * (1 - self._school_shares())
        return shares

    def targets(self, population: Population) -> Mapping[str, tuple[float, float]]:
        """Return the shares of ages, households, pupils, workers and districts, as asked and as reached."""
        found = self._own_targets(population)
        if self.districts:
            found |= Census(population, self.districts, self.commuting).targets()
        return found

    def _own_targets(self, population: Population) -> dict[str, tuple[float, float]]:
        age = population.numbers("age").astype(int)
        sizes = np.bincount(population.numbers("household").astype(int))[1:]
        ages = self.ages or grouped([0, ADULT, 65], AGES, self._age_shares())
        households = self.households or grouped([1, 2, 3, 4, 5], *self._household_shares())
        is_pupil, is_teacher = _pupils_and_teachers(population, age)
        return (
            _band_targets("people aged", ages, age)
            | _band_targets("households of", households, sizes)
            | _attendance_target("at school", self._school_shares(), age, is_pupil)
            | _attendance_target("at work", self._work_shares(), age, is_teacher | _has(population, "workplace"))
        )

    def notes(self) -> Sequence[str]:
        """Return the sentences on how the tables were read. Those that are warnings stay so."""
        tables = {"ages": self.ages, "households": self.households}
        for key, attendance in (("school", self.school), ("work", self.work)):
            tables |= {f"{key}.share": attendance.share, f"{key}.sizes": attendance.sizes}
        notes = {key: table.notes for key, table in tables.items() if isinstance(table, BandTable)}
        if self.districts:
            notes["districts"] = self.districts.origin.notes
        if self.commuting:
            notes["commuting"] = self.commuting.notes
        found: list[str] = []
        for key, sentences in notes.items():
            for sentence in sentences:
                text = f"{key}: {sentence}"
                found.append(Doubt(text) if isinstance(sentence, Doubt) else text)
        return found

    def warnings(self, population: Population) -> Sequence[str]:
        """Return sentences on the shares that are over a point off, with the reasons, and on classes."""
        found = []
        census = Census(population, self.districts, self.commuting) if self.districts else None
        for missed in super().warnings(population):
            reasons = list(self._reasons(population))
            if census:
                reasons += census.reasons()
            is_only_rounding = self.size < _SMALL_TOWN and self.model_fields_set == {"size"}
            if not is_only_rounding:  # which is worth a word only if shares were asked for
                found.append(" ".join([missed, *reasons]))
        if census:
            found += census.warnings()
        return [*found, *self._class_warnings(population)]

    def _reasons(self, population: Population) -> Iterator[str]:
        """Yield the reason why ages, households, school or work are over a point off, if they are and it is known."""
        if all(abs(asked - reached) <= 0.01 + 1e-9 for asked, reached in self._own_targets(population).values()):
            return
        adults = self._age_shares()[ADULT:].sum()
        mean = np.dot(*self._household_shares())
        if adults * mean < 1 - 1e-9:
            yield (
                f"The ages and the households cannot both hold: households of {mean:.2f} on average need "
                f"{1 / mean:.0%} of the people to be adults, and {adults:.0%} are. The ages were kept."
            )
        elif (self._school_shares() + self._work_shares() > 1 + 1e-9).any():
            yield (
                "At some ages, the shares for school and work add up to more than everyone. "
                "The schools were filled first."
            )
        elif self.size < _SMALL_TOWN:
            yield f"With {self.size:,} people, the shares cannot be met closely."

    def _class_warnings(self, population: Population) -> Iterator[str]:
        is_pupil, is_teacher = _pupils_and_teachers(population, population.numbers("age").astype(int))
        classes = np.count_nonzero(population.coded("class")[0] != "")
        untaught = classes - is_teacher.sum()
        # Among adult pupils, a teacher cannot always be told by age.
        if untaught > 0 and not self._school_shares()[ADULT:].any():
            where = " in their districts" if self.districts else ""
            yield f"{untaught:,} of the {classes:,} classes have no teacher, since too few adults work{where}."
        asked = self.school.size or USUAL_CLASS
        if self.districts and classes and not self.school.sizes and is_pupil.sum() < 0.75 * asked * classes:
            yield (
                f"Classes have {is_pupil.sum() / classes:.3g} pupils on average in place of {asked:g}, since each "
                "district has its own for every year of birth."
            )


def _by_district(people: np.ndarray, district: np.ndarray, count: int) -> list[np.ndarray]:
    """Split people by their district, and keep their order within each."""
    ends = np.cumsum(np.bincount(district[people], minlength=count))
    return np.split(people[np.argsort(district[people], kind="stable")], ends[:-1])


def _band_targets(words: str, table: BandTable, values: np.ndarray) -> dict[str, tuple[float, float]]:
    band = band_numbers(table, values)
    shares = np.bincount(band[band >= 0], minlength=len(table.lows)) / len(values)
    rows = zip(table.names, table.values, shares, strict=True)
    return {f"{words} {name}": (float(asked), float(reached)) for name, asked, reached in rows if asked or reached}


def _attendance_target(
    words: str, shares: np.ndarray, age: np.ndarray, attends: np.ndarray
) -> dict[str, tuple[float, float]]:
    if not shares[age].any():
        return {}
    youngest, oldest = np.flatnonzero(shares)[[0, -1]]
    among = (age >= youngest) & (age <= oldest)
    span = f"{youngest}+" if oldest == OLDEST else f"{youngest}-{oldest}"
    return {f"{words}, of those aged {span}": (float(shares[age[among]].mean()), float(attends[among].mean()))}


def _pupils_and_teachers(population: Population, age: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return who is a pupil, and who is a teacher: the adult whose age is not that of the class."""
    in_class = _has(population, "class")
    codes = population.coded("class")[1]
    _, cohort, counts = np.unique(
        codes[in_class] * np.int64(OLDEST + 1) + age[in_class], return_inverse=True, return_counts=True
    )
    teacher = np.zeros(len(age), bool)
    teacher[in_class] = (counts[cohort] == 1) & (age[in_class] >= ADULT) & (np.bincount(codes)[codes[in_class]] > 1)
    return in_class & ~teacher, teacher


def _has(population: Population, column: str) -> np.ndarray:
    texts, codes = population.coded(column)
    return (texts != "")[codes]
