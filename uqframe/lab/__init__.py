"""Certificates for measured data: from a file of counts, or live from a device."""
