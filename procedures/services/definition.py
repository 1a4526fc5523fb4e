"""Everything that navbench needs to know of one kind of receiver.

A service is one subclass of `ServiceDefinition`, in a folder of its own with its `words.toml`:

| It gives | Declared in |
|---|---|
| Channels, wanted signal, matrix and limits | `ServiceSpec`, in model/points.py |
| Indicators, search, scanner and limit checks | `MeasuredService`, in measure/service.py |
| How the proofs use the receiver as a meter | `ProvedService`, in proofs/probes.py |
"""

import sys
from collections import Counter
from importlib.resources import files
from importlib.resources.abc import Traversable

from procedures.measure.method import Method
from procedures.measure.service import Search
from procedures.model.receiver_model import ReceiverModel
from procedures.proofs.probes import Probes, ProvedService
from procedures.proofs.reading import ReadingProbes
from procedures.search.from_above import SearchFromAbove


class ServiceDefinition(ProvedService):
    """One kind of receiver. The defaults suit one whose output is messages or audio."""

    probes: type[Probes] = ReadingProbes
    plan_keys: frozenset[str] = frozenset()  # the keys of a plan that only some services use

    @staticmethod
    def search(method: Method, model: ReceiverModel) -> Search:
        return SearchFromAbove(method, model)

    @property
    def words_file(self) -> Traversable | None:
        """The file with the service's name and its own sentences, in English and Spanish."""
        return files(str(sys.modules[type(self).__module__].__package__)) / "words.toml"

    def thresholds_depend_on(self, method: Method) -> str | None:
        """The settings, in words, that two runs must share for their thresholds to be compared."""
        return None

    def cautions(self, method: Method, causes: Counter[str | None]) -> dict[str, int]:
        """A count for each caution of `words_file`, given the `causes` of the run's results."""
        return {}
