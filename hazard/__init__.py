"""The offline half of rtwarn: long-term hazard and site waves."""
