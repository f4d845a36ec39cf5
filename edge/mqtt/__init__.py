"""The site on an MQTT broker: state, finished stays, commands and Home Assistant discovery."""
