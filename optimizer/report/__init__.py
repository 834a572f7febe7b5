"""report.html: a page shell, its parts, and the sections that each result fills it with."""
