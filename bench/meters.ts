/** Bytes and memory, as Linux counts them. */
import { readFileSync, writeFileSync } from 'node:fs';

/** All that has crossed the loopback interface, with packet headers. */
export function loopbackBytes(): number {
  return Number(/^\s*lo:\s*(\d+)/m.exec(readFileSync('/proc/net/dev', 'utf8'))[1]);
}

function megabytes(pid: number, field: string): number {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return (Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(status)[1]) * 1024) / 1e6;
}

export const residentMegabytes = (pid: number) => megabytes(pid, 'VmRSS');

/** The largest resident size since `resetPeak`. */
export const peakMegabytes = (pid: number) => megabytes(pid, 'VmHWM');

export const resetPeak = (pid: number) => writeFileSync(`/proc/${pid}/clear_refs`, '5');
