"""Lists of FM stations and of navaids, and the tables that an assessment takes."""
