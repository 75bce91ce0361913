"""The Celery worker, and the MPI ranks that it keeps alive between jobs."""
