"""Long work as resumable jobs: their queue, runner, workers and store, and each kind of job."""
