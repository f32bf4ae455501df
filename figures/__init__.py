"""One module for each figure (`draw`) or table (`build`). They read tables and never simulate."""
