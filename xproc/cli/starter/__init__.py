"""Getting started without a job: what files hold, and a first job that suits them."""
