"""Planning and running a job, and recording what was done."""
