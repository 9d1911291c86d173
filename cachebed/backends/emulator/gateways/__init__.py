"""The Unix sockets and HTTP ports through which outside programs reach the emulated routers."""
