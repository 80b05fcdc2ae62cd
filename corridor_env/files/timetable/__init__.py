"""Reading a timetable of flights from a user's table."""
