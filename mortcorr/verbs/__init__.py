"""The verbs and their documentation, shared by the module's functions and the Client."""
