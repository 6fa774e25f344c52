"""The link with the hospital's FHIR server: taking in its changes, and sending the accepted plan."""
