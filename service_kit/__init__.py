"""What any service needs, whatever it is about: errors, files, documents, storage, HTTP."""
