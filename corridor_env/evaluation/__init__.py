"""From played epochs to a report and its verdict."""
