# shellcheck shell=bash
# A cluster has a cgroup of its own in every hierarchy, which it sees as the root. Whatever the kubelet and
# runc make then lies below it, apart from other clusters, and is easy to remove.

unified_cgroups() {
	[[ $(stat --file-system --format %T /sys/fs/cgroup) == cgroup2fs ]]
}

# Prints a line "FOLDER CONTROLLERS PATH" for each hierarchy of a machine with cgroups v1.
hierarchies() {
	local controllers path folder
	while IFS=: read -r _ controllers path; do
		folder=${controllers#name=}
		folder=/sys/fs/cgroup/${folder:-unified}
		if [[ -d $folder ]]; then echo "$folder ${controllers:-cgroup2} $path"; fi
	done </proc/self/cgroup
}

# Moves this process to new cgroups named $1, and lists them in the file $2.
enter_cgroups() {
	local folder path parent parents=() file
	if unified_cgroups; then
		# A v2 cgroup that holds processes, as ours does, cannot hand controllers to a child. The root can.
		parents=(/sys/fs/cgroup)
	else
		while read -r folder _ path; do parents+=("$folder$path"); done < <(hierarchies)
	fi
	for parent in "${parents[@]}"; do
		echo "$parent/$1" >>"$2"
		mkdir "$parent/$1"
		for file in cpuset.cpus cpuset.mems; do
			if [[ -f $parent/$file ]]; then cat "$parent/$file" >"$parent/$1/$file"; fi
		done
		echo $$ >"$parent/$1/cgroup.procs"
	done
}

# In new mount and cgroup namespaces, mounts a sysfs that shows the new network and only our cgroups.
mount_sys() {
	local list='' folder controllers
	unified_cgroups || list=$(hierarchies)
	umount --recursive --lazy /sys
	mount -t sysfs sysfs /sys
	if [[ -z $list ]]; then
		mount -t cgroup2 cgroup2 /sys/fs/cgroup
		mkdir /sys/fs/cgroup/node
		echo $$ >/sys/fs/cgroup/node/cgroup.procs
		sed -E 's/[^ ]+/+&/g' /sys/fs/cgroup/cgroup.controllers >/sys/fs/cgroup/cgroup.subtree_control
		return
	fi
	mount -t tmpfs -o mode=755 tmpfs /sys/fs/cgroup
	while read -r folder controllers _; do
		mkdir "$folder"
		case $controllers in
		cgroup2) mount -t cgroup2 cgroup2 "$folder" ;;
		name=*) mount -t cgroup -o "none,$controllers" cgroup "$folder" ;;
		*) mount -t cgroup -o "$controllers" cgroup "$folder" ;;
		esac
	done <<<"$list"
}

# Removes the cgroups that the file $1 lists, waiting for their processes to end.
remove_cgroups() {
	local group deadline=$((SECONDS + 60))
	[[ -f $1 ]] || return 0
	while read -r group; do
		while [[ -d $group ]] && ! find "$group" -depth -type d -delete 2>/dev/null; do
			((SECONDS < deadline)) || return 1
			sleep 0.1
		done
	done <"$1"
}
