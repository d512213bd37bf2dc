export * from '../../sim/workload/feeds.ts'
