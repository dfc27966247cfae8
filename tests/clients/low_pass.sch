G {}
V {}
S {}
E {}
N 100 -130 100 -100 {lab=in}
N 100 -130 170 -130 {lab=in}
N 230 -130 300 -130 {lab=out}
N 300 -130 300 -100 {lab=out}
N 100 -40 300 -40 {lab=GND}
C {devices/vsource} 100 -70 0 0 {name=V1 value="dc 0 ac 1 pwl(0 0 1p 1)"}
C {devices/res} 200 -130 3 0 {name=R1 m=1 value=2k}
C {devices/capa} 300 -70 0 0 {name=C1 m=1 value=1n}
C {devices/gnd} 200 -40 0 0 {name=l1 lab=GND}
C {devices/lab_pin} 100 -130 0 0 {name=l2 lab=in}
C {devices/lab_pin} 300 -130 0 1 {name=l3 lab=out}
C {devices/code} 400 -160 0 0 {name=s1 value="
.tran 10n 10u
.control
save all
ac dec 100 1k 10meg
meas ac corner when vdb(out)=-3.0103
write low_pass_ac.raw
.endc
"}
