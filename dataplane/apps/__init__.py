"""The built-in applications. Like plug-ins, they see nothing but `dataplane.api`."""
