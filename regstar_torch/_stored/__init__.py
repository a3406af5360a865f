"""Opens what earlier releases stored. Nothing else in the package knows of an older version."""

from . import migrations
