"""The file in which an experiment is stored and from which it resumes."""
