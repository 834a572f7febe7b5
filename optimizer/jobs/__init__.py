"""Runs many searches, here or on a cluster, so that they can be stopped and taken up again."""
