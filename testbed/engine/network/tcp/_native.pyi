from testbed.engine.network.tcp.connections import Connections as Connections
