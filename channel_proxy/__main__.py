from channel_proxy.app import create_app
from sedlink.link.process import run_service

run_service("proxy", create_app)
