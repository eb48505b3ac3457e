class PI:
    def __init__(self, job):
        self.job, self.integral_pct = job, 100.0
        self.kp, self.ki = job.parameters.get("kp", 60.0), job.parameters.get("ki", 350.0)

    def step(self, reading, now_s):
        job, signal, clamp = self.job, reading.signal, self.job.override.clamp
        error = 0.0 if signal is None or signal < job.engage_above else 1 - signal / job.reference
        step_pct = self.ki * error * job.control.period_ms / 1000
        self.integral_pct = clamp(self.integral_pct + step_pct)
        return clamp(self.integral_pct + self.kp * error)


def make(job):
    return PI(job)
