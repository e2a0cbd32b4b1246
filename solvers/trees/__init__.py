"""Standing lots for lines and assemblies, in which every stage has one consumer."""
