"""FHIR R4: resources read as a clinic's tables, and appointments written as resources."""
