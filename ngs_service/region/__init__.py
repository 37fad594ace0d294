"""The region (LCBDAR): what each gas unit may burn, whichever pipe leaks."""
