"""Every rhythm by every disturbance: never silent on a stopped heart, never a shock on an organised one."""
