"""The one interface that every solver meets, the registry, and evolution in true time."""
