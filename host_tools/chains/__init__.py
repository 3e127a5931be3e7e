"""Host tools for any serial arm: tables from files, and workspaces."""
