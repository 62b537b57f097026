/** List prices in us-east-1. */
export const DOLLARS = {
  gbSecond: 0.0000166667,
  armGbSecond: 0.0000133334,
  scratchGbSecond: 0.0000000309,
  transition: 0.025 / 1000,
  write: 0.005 / 1000,
  read: 0.0004 / 1000,
  dpuHour: 0.44,
};

/** Assumptions about AWS, which this machine cannot show. */
export const ASSUMED = { bytesPerSecond: 75e6, secondsPerRequest: 0.02, coldStartSeconds: 1.5 };

export const LAMBDA_MEBIBYTES = 3008;
export const TRANSITIONS = { perExecution: 6, perBatch: 5, perTask: 2 };
