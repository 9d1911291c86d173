"""The os-ken application. It only hands OpenFlow events to the `Driver`, which runs the control plane."""

import sys
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from typing import Any

from os_ken.base import app_manager  # isort: skip  (os-ken's other modules need it imported first)
from os_ken import cfg
from os_ken.controller import ofp_event
from os_ken.controller.controller import OpenFlowController
from os_ken.controller.handler import DEAD_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from os_ken.lib import hub
from os_ken.ofproto import ofproto_v1_3

from cachebed_base import line as says
from controller.core.flows import OPENFLOW_PORT
from controller.openflow.driver import Driver
from controller.openflow.user_apps.host import Host
from dataplane.plugins.loading import blame

_MESSAGES = [
    ofp_event.EventOFPPacketIn,
    ofp_event.EventOFPPortStatus,
    ofp_event.EventOFPFlowStatsReply,
    ofp_event.EventOFPBarrierReply,
    ofp_event.EventOFPEchoRequest,
    ofp_event.EventOFPErrorMsg,
    ofp_event.EventOFPFlowRemoved,
    ofp_event.EventOFPRoleReply,
    ofp_event.EventOFPExperimenter,
]


class CacheController(app_manager.OSKenApp):  # type: ignore[misc]
    OFP_VERSIONS = (ofproto_v1_3.OFP_VERSION,)
    driver: Driver
    host: Host | None = None

    @set_ev_cls(ofp_event.EventOFPStateChange, [MAIN_DISPATCHER, DEAD_DISPATCHER])  # type: ignore[untyped-decorator]
    def on_state(self, event: Any) -> None:
        if event.datapath.id is not None:
            self.driver.post_state(event.datapath, up=event.state == MAIN_DISPATCHER)

    @set_ev_cls(_MESSAGES, MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def on_message(self, event: Any) -> None:
        if self.host is None or not self.host.caused(event.msg):
            self.driver.post_message(event.msg)


def _control(line: says.Line) -> None:
    sys.setswitchinterval(0.0005)  # os-ken has two threads for each switch, and the core must get its turn.
    driver = Driver(job := line.recv(), line)
    manager = app_manager.AppManager.get_instance()
    manager.load_apps([__name__])
    host = Host(driver.counts, driver.post_warning, driver.post_failure) if job.apps else None
    with ExitStack() as redirected:
        if host:
            log = redirected.enter_context(job.apps_log.open("a", buffering=1, encoding="utf-8", errors="replace"))
            redirected.enter_context(redirect_stdout(log))
            redirected.enter_context(redirect_stderr(log))
            host.load(manager, job.apps)
        cfg.CONF(args=[], default_config_files=[])  # Only now: modules add options as they are imported.
        cfg.CONF.set_override("ofp_tcp_listen_port", OPENFLOW_PORT)
        contexts = manager.create_contexts()
        for kind in manager.applications_cls.values():
            manager.instantiate(kind, **contexts)
        ours = manager.applications[CacheController.__name__]
        ours.driver, ours.host = driver, host
        if host:
            host.step_in(ours.name)
        for application in manager.applications.values():
            application.start()
        for site in job.config.sites[1:]:
            hub.spawn(OpenFlowController().server_loop, OPENFLOW_PORT + site, 0)
        driver.run()


if __name__ == "__main__":
    says.serve(_control, blame)
