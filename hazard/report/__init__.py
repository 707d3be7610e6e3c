"""Context files, site reports and figures."""
