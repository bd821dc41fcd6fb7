from typing import Any

from oofa_site.database.ids import advance_ids, our_models
from oofa_site.database.setup import migrate
from oofa_site.management.base import OofaCommand


class Command(OofaCommand):
    help = "Skip every id that may have been issued, after a restore by other means than `oofa restore`."

    def handle(self, *args: Any, **options: Any) -> None:
        migrate()
        advance_ids(our_models())
        self.stdout.write("New ids will be larger than any issued so far.")
