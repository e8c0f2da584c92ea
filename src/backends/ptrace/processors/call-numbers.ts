/** Since Linux 5.1, a new call has the same number on every processor. */
const FROM_424 = `
  pidfd_send_signal io_uring_setup io_uring_enter io_uring_register open_tree move_mount fsopen fsconfig fsmount
  fspick pidfd_open clone3 close_range openat2 pidfd_getfd faccessat2 process_madvise epoll_pwait2 mount_setattr
  quotactl_fd landlock_create_ruleset landlock_add_rule landlock_restrict_self memfd_secret process_mrelease
  futex_waitv set_mempolicy_home_node cachestat fchmodat2 map_shadow_stack futex_wake futex_wait futex_requeue
  statmount listmount lsm_get_self_attr lsm_set_self_attr lsm_list_modules mseal setxattrat getxattrat
  listxattrat removexattrat open_tree_attr file_getattr file_setattr`

/**
 * Numbers every system call of Linux 6.18, so that tracing another call needs no change to a processor's table.
 * `ranges` has the processor's own calls. The names in each string are numbered consecutively, starting at its key.
 */
export function numberCalls(ranges: Readonly<Record<number, string>>): Record<string, number> {
  return Object.fromEntries(
    Object.entries({ ...ranges, 424: FROM_424 }).flatMap(([first, names]) =>
      names
        .trim()
        .split(/\s+/)
        .map((name, index) => [name, Number(first) + index]),
    ),
  )
}
